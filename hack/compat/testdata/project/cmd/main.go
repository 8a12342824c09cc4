package main

import "flag"

func main() {
	flag.Bool("leader-elect", false, "elect a leader")
	flag.Bool("metrics-secure", true, "serve HTTPS")
	flag.String("address", ":9443", "where to listen,\non two lines")
	flag.Int("workers", 0, "how many")
	flag.Parse()
}

package main

import "github.com/spf13/cobra"

func main() {
	run := func(*cobra.Command, []string) {}
	root := &cobra.Command{Use: "kubectl-rolesync", CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true}}
	root.PersistentFlags().String("context", "", "the context")
	plan := &cobra.Command{Use: "plan", Aliases: []string{"diff"}, Run: run, Example: "      --example is no flag"}
	plan.Flags().StringP("output", "o", "text", "the format")
	plan.Flags().StringSliceP("filename", "f", nil, "the files")
	plan.Flags().Bool("prune", false, "show deletions")
	plan.Flags().Int("limit", 0, "how many")
	history := &cobra.Command{Use: "history"}
	history.AddCommand(&cobra.Command{Use: "verify", Run: run}, &cobra.Command{Use: "show", Run: run})
	root.AddCommand(plan, history, &cobra.Command{Use: "status", Run: run})
	_ = root.Execute()
}

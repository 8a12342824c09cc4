package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/history/historytest"
)

const (
	historyRounds     = 5
	maxHistoryBytes   = 20 * mib
	maxAccessLogBytes = 512 * kib
	maxWhoCanAt       = 2 * time.Second
)

// historyResult has the sizes of the AccessLogs as JSON, and the median time of who-can --at.
type historyResult struct {
	Objects      int           `json:"objects"`
	StoredBytes  int           `json:"storedBytes"`
	LargestBytes int           `json:"largestBytes"`
	WhoCan       time.Duration `json:"whoCan"`
}

func measureHistory(ctx context.Context, c *cluster, plugin string) (*historyResult, error) {
	log := historytest.Large(time.Now())
	segments, err := historytest.AccessLogs(metav1.NamespaceDefault, v1.ConnectionReference{Kind: v1.KindOrgConnection, Name: connectionName}, log)
	if err != nil {
		return nil, err
	}
	result := &historyResult{Objects: len(segments)}
	for _, segment := range segments {
		// Create fills in what the API server adds.
		if err := c.Create(ctx, &segment); err != nil {
			return nil, err
		}
		stored, err := json.Marshal(segment)
		if err != nil {
			return nil, err
		}
		result.StoredBytes, result.LargestBytes = result.StoredBytes+len(stored), max(result.LargestBytes, len(stored))
	}
	var times []time.Duration
	for range historyRounds {
		began := time.Now()
		output, err := exec.CommandContext(ctx, plugin, "who-can", historytest.RarePermission, "--at", "1h", "--kubeconfig", c.Kubeconfig()).CombinedOutput()
		if err != nil || !strings.Contains(string(output), "by UserRoleBinding") {
			return nil, errors.Join(err, fmt.Errorf("who-can --at did not trace a grant:\n%s", output))
		}
		times = append(times, time.Since(began))
	}
	result.WhoCan = percentiles(times).Median
	return result, nil
}

func judgeHistory(r *historyResult) []verdict {
	if r == nil {
		return nil
	}
	subject := fmt.Sprintf("History of %s users with %d changes a day: ", grouped(historytest.Users), historytest.ChangesPerDay)
	return []verdict{
		{
			subject + "size with a retention of 400 days", "at most " + mebibytes(maxHistoryBytes),
			fmt.Sprintf("%s in %d objects", mebibytes(r.StoredBytes), r.Objects), r.StoredBytes <= maxHistoryBytes,
		},
		{subject + "largest object", fmt.Sprintf("at most %d KiB", maxAccessLogBytes/kib), fmt.Sprintf("%d KiB", r.LargestBytes/kib), r.LargestBytes <= maxAccessLogBytes},
		{subject + "`who-can --at`", "within " + seconds(maxWhoCanAt), seconds(r.WhoCan), r.WhoCan <= maxWhoCanAt},
	}
}

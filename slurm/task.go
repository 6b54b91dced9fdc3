package slurm

import (
	"os"
	"strconv"

	"github.com/umcmc/umcmc"
)

// shardEnv carries "I/N" to a task. Slurm's own variables do not give N when only
// some shards are submitted.
const shardEnv = "UMCMC_SHARD"

// Task returns the shard that this process is to run, if [Estimate] submitted it.
func Task() (shard umcmc.Shard, ok bool) {
	shard, err := umcmc.ParseShard(os.Getenv(shardEnv))
	return shard, err == nil
}

// Workers returns the number of CPUs that Slurm has allocated to this task, for
// umcmc.Options.Workers. Outside Slurm it returns 0, which is that field's default.
func Workers() int {
	// Both count the job's CPUs, not the node's. The first needs --cpus-per-task.
	for _, name := range []string{"SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"} {
		if n, err := strconv.Atoi(os.Getenv(name)); err == nil && n > 0 {
			return n
		}
	}
	return 0
}

// Package slurm spreads a run over a Slurm job array.
//
// One program plays both parts. Started by hand, it calls [Estimate], which runs the
// pilot, submits the array and waits. Each task of the array is the same program with
// the same arguments. There [Task] returns a shard, for umcmc.RunShard.
//
// The program, its data and the run's folder must have the same paths on every node.
// The package calls sbatch, squeue and scancel, and has no protocol of its own.
package slurm

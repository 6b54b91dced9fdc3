#!/bin/sh
# sbatch runs an array's tasks before it returns. These variables change that:
#   FAKE_HOLD   tasks stay in the queue until scancel, and never run
#   FAKE_LOSE   the task with this index is cancelled
#   FAKE_LIMIT  MaxArraySize
#   FAKE_ERROR  sbatch fails with this message
here=${0%/*} name=${0##*/}
printf '%s\n' "$*" >>"$here/$name.log"
case $name in
squeue) exec cat "$here/queue" ;;
scancel) exec true >"$here/queue" ;;
esac

refuse() { echo "sbatch: error: $1" >&2 && exit 1; }
for script; do
	case $script in --array=*) array=${script#*=} ;; esac
done
[ -z "$FAKE_ERROR" ] || refuse "$FAKE_ERROR"
[ "${array##*[,-]}" -lt "${FAKE_LIMIT:-1001}" ] || refuse "Batch job submission failed: Invalid job array specification"
echo "$array" >>"$here/arrays.log"
job=$(($(wc -l <"$here/arrays.log")))
touch "$here/queue"

cd /
IFS=,
for range in $array; do
	i=${range%-*}
	while [ "$i" -le "${range#*-}" ]; do
		log=${script%/*}/${job}_$i.log
		if [ -n "$FAKE_HOLD" ]; then
			printf '%s|%s|PD|%s|end-of-task\n' "$job" "$i" "$script" >>"$here/queue"
		elif [ "$i" = "$FAKE_LOSE" ]; then
			echo "CANCELLED DUE TO TIME LIMIT" >>"$log"
		else
			SLURM_ARRAY_TASK_ID=$i SLURM_CPUS_ON_NODE=1 sh "$script" >>"$log" 2>&1
		fi
		i=$((i + 1))
	done
done
echo "$job"

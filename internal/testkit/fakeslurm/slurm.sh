#!/bin/sh
# sbatch runs an array's tasks before it returns. These variables change that:
#   FAKE_HOLD   tasks stay in the queue until scancel, and never run
#   FAKE_LOSE   the task with this index is cancelled
#   FAKE_LIMIT  MaxArraySize
#   FAKE_ERROR  sbatch fails with this message
#   FAKE_SLOW   sbatch queues the array, makes the file "slow", and answers once that is gone
#   FAKE_DOWN   scancel cannot reach this cluster
#
# As in Slurm, each cluster has its own queue and job numbers, and a pending task has a
# reason, which is PartitionTimeLimit with --time=9-0. Given several clusters, sbatch takes
# the one with the fewest arrays, and squeue prints a heading for each. "all" is a and b.
here=${0%/*} name=${0##*/}
printf '%s\n' "$*" >>"$here/$name.log"

clusters=$SLURM_CLUSTERS reason=Priority
[ "$name" != sbatch ] || clusters=${SLURM_CLUSTERS:-$SBATCH_CLUSTERS}
for word; do
	[ "$script" != -M ] || clusters=$word
	case $word in
	--clusters=*) clusters=${word#*=} ;;
	--array=*) array=${word#*=} ;;
	--format=*) format=${word#*=} ;;
	--export=NONE) unset UMCMC_VEC ;;
	--time=9-0) reason=PartitionTimeLimit ;;
	--quiet | -Q) quiet=yes ;;
	esac
	script=$word
done
[ "$clusters" != all ] || clusters=a,b
refuse() { echo "$name: error: $1" >&2 && exit 1; }
IFS=,

case $name in
squeue)
	for cluster in ${clusters:-""}; do
		case $clusters in *,*) echo "CLUSTER: $cluster" ;; esac
		touch "$here/queue$cluster"
		awk -F '|' -v format="$format" '{
			field["F"] = $1; field["K"] = $2; field["t"] = $3; field["o"] = $4; field["r"] = $3 == "PD" ? $5 : "None"
			n = split(format, parts, "%"); line = parts[1]
			for (i = 2; i <= n; i++) line = line field[substr(parts[i], 1, 1)] substr(parts[i], 2)
			print line
		}' "$here/queue$cluster"
	done
	exit
	;;
scancel)
	[ "$clusters" != "${FAKE_DOWN:-none}" ] || refuse "Unable to contact slurm controller"
	for cluster in ${clusters:-""}; do
		for job; do
			grep -v -e "^$job|" "$here/queue$cluster" >"$here/rest"
			mv "$here/rest" "$here/queue$cluster"
		done
	done
	exit
	;;
esac

[ -z "$FAKE_ERROR" ] || refuse "$FAKE_ERROR"
[ "${array##*[,-]}" -lt "${FAKE_LIMIT:-1001}" ] || refuse "Batch job submission failed: Invalid job array specification"
[ -z "$SBATCH_WAIT" ] || refuse "this would not return until the array has ended"
echo "$array" >>"$here/arrays.log"
job=
for candidate in ${clusters:-""}; do
	touch "$here/jobs$candidate"
	next=$(($(wc -l <"$here/jobs$candidate") + 1))
	[ "$next" -ge "${job:-9999}" ] || job=$next cluster=$candidate
done
echo "$job" >>"$here/jobs$cluster"

cd /
for range in $array; do
	i=${range%-*}
	while [ "$i" -le "${range#*-}" ]; do
		log=${script%/*}/${job}_$i.log
		if [ -n "$FAKE_HOLD" ]; then
			printf '%s|%s|PD|%s|%s\n' "$job" "$i" "$script" "$reason" >>"$here/queue$cluster"
		elif [ "$i" = "$FAKE_LOSE" ]; then
			echo "CANCELLED DUE TO TIME LIMIT" >>"$log"
		else
			SLURM_ARRAY_TASK_ID=$i SLURM_CPUS_ON_NODE=1 sh "$script" >>"$log" 2>&1
		fi
		i=$((i + 1))
	done
done
if [ -n "$FAKE_SLOW" ]; then
	touch "$here/slow"
	while [ -e "$here/slow" ]; do sleep 0.05; done
fi
[ -n "$quiet" ] || echo "$job${cluster:+;$cluster}"

#!/bin/bash
# Runs arrays on a real Slurm: requeues one task, cancels another, resubmits, and compares
# with the local result. The cluster has no authentication, so it listens on loopback
# only. All its files are in a temporary folder. It needs root.
source "$(dirname "$0")/common.sh"

for name in localhost "$(hostname)"; do
	addresses=$(getent ahostsv4 "$name") || fail "$name does not resolve"
	if grep -qv '^127\.' <<<"$addresses"; then fail "$name does not resolve to loopback"; fi
done

tmp=$(mktemp -d)
export SLURM_CONF=$tmp/slurm.conf
daemons=()
stop() {
	local status=$?
	set +e
	if [ ${#daemons[@]} != 0 ]; then
		# Tasks are not this script's children, so only Slurm can end them.
		timeout 10 scancel --full --signal=KILL --partition=p
		timeout 10 scancel --partition=p
		for _ in {1..40}; do
			[ -n "$(timeout 2 squeue -h)" ] || break
			sleep 0.5
		done
	fi
	local children
	children=$(jobs -pr)
	[ -z "$children" ] || kill $children
	for _ in {1..40}; do
		[ -n "$(jobs -pr)" ] || break
		sleep 0.25
	done
	children=$(jobs -pr)
	[ -z "$children" ] || kill -KILL $children
	wait
	[ $status = 0 ] || tail -n 15 "$tmp"/*.log "$tmp"/*.err
	rm -rf "$tmp"
	exit $status
}
trap stop EXIT
trap 'exit 1' INT TERM HUP

# await WHAT COMMAND... waits until the command succeeds.
await() {
	local deadline=$((SECONDS + 180))
	until "${@:2}"; do
		[ $SECONDS -lt $deadline ] || fail "timed out waiting for $1"
		sleep 0.1
	done
}

go build -o "$tmp/umcmc" ./cmd/umcmc

port=16817
while [ -n "$(ss -Htan "( sport = :$port or sport = :$((port + 1)) )")" ]; do port=$((port + 2)); done
mkdir "$tmp/state" "$tmp/spool"
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/pgid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
PartitionName=p Nodes=ALL Default=YES State=UP MaxTime=60
KillWait=5
MaxArraySize=4
MailProg=/bin/true
AuthInfo=cred_expire=10
SchedulerParameters=batch_sched_delay=0,sched_interval=1
StateSaveLocation=$tmp/state
SlurmdSpoolDir=$tmp/spool
SlurmctldPidFile=$tmp/slurmctld.pid
SlurmdPidFile=$tmp/slurmd.pid
END
PATH=$PATH:/usr/sbin
slurmctld -D -c >"$tmp/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N localhost >"$tmp/slurmd.log" 2>&1 &
daemons+=($!)

listeners() { ss -Hltn "( sport = :$port or sport = :$((port + 1)) )" | awk '{ print $4 }'; }
listening() { [ "$(listeners | wc -l)" -ge 2 ]; }
await "the daemons" listening
if listeners | grep -v '^127\.'; then fail "Slurm listens beyond loopback"; fi
idle() { [ "$(sinfo -h -o %t)" = idle ]; }
await "the node" idle

# Every path and the formula hold what a shell or sbatch would act on.
here=$tmp/$'it\'s $(touch ran) %j "here"\n#SBATCH --hold'
mkdir "$here"
sed '1s/body_mass_g/mass $HOME; '\''g'\''/' examples/data/penguins.csv >"$here/my data.csv"
cd "$here"
fit=("$tmp/umcmc" fit 'my data.csv' --formula "sex ~ species + \`mass \$HOME; 'g'\`" --family binomial --seed 5 --json)
dir='run %A;*'

drained() { [ -z "$(squeue -h)" ]; }
saved() { cat "$dir/shard-$1-of-$2".*.jsonl 2>/dev/null | grep -c . >/dev/null; }
submitted() { grep -q "submitted job" "$1"; }
job_in() { sed -n 's/.*submitted job \([0-9]*\) .*/\1/p' "$1" | head -n 1; }
ends_with() {
	local status=0
	wait "$2" || status=$?
	[ $status = "$1" ] || fail "exit status $status, not $1"
}

# Enough replicas for each task to take two seconds or so, on any machine.
replicas=2000
for ((took = 0; took < 5000; )); do
	replicas=$((replicas * 2)) start=${EPOCHREALTIME/[.,]/}
	"${fit[@]}" --replicas $replicas --workers 1 >"$tmp/local.json" 2>/dev/null
	took=$(((${EPOCHREALTIME/[.,]/} - start) / 1000))
done
fit+=(--replicas "$replicas")

echo "An array of 3 with $replicas replicas; task 0 is requeued and task 1 is cancelled."
timeout 300 "${fit[@]}" --dir "$dir" --slurm 3 -- --time=5 >"$tmp/first.json" 2>"$tmp/first.err" &
first=$!
await "the job" submitted "$tmp/first.err"
job=$(job_in "$tmp/first.err")
await "task 0" saved 0 3
await "task 1" saved 1 3
scontrol requeue "${job}_0"
scancel "${job}_1"
ends_with 3 $first
cat "$tmp/first.err"
grep -q '"partial":true' "$tmp/first.json" || fail "the result is not marked partial"
grep -q 'unfinished shards, out of 3: 1$' "$tmp/first.err" || fail "shard 1 alone should be unfinished"
grep -q 'interrupted with' "$dir/slurm/${job}_0.log" || fail "the requeued task had no time to save, or lost its log"
grep -q 'resuming with' "$dir/slurm/${job}_0.log" || fail "the requeued task did not resume"

echo "Run again, it submits shard 1 alone."
timeout 300 "${fit[@]}" --dir "$dir" --slurm 3 -- --cpus-per-task=2 >"$tmp/second.json" 2>"$tmp/second.err"
grep 'with shards 1 of 3' "$tmp/second.err"
cmp "$tmp/local.json" "$tmp/second.json"
"$tmp/umcmc" summary "$dir" --json | cmp "$tmp/local.json" -
[ "$(cat "$dir"/*.jsonl | wc -l)" = $replicas ] || fail "a replica was run twice"
await "an empty queue" drained

echo "An array that can never start says why, and an interrupt cancels it."
dir='back\slash'
"${fit[@]}" --dir "$dir" --slurm 2 -- --time=120 >/dev/null 2>"$tmp/third.err" &
third=$!
await "the reason" grep -q 'pending: PartitionTimeLimit' "$tmp/third.err"
kill -TERM $third
ends_with 3 $third
drained || fail "the array is still in the queue"

echo "Six shards need several arrays here. They outlive their submitter, and are taken over."
"${fit[@]}" --dir "$dir" --slurm 6 -- --hold >/dev/null 2>"$tmp/fourth.err" &
fourth=$!
queued() { [ "$(squeue -h -r | wc -l)" = 6 ]; }
await "six tasks" queued
kill -KILL $fourth
ends_with 137 $fourth 2>/dev/null
timeout 300 "${fit[@]}" --dir "$dir" --slurm 6 >"$tmp/fifth.json" 2>"$tmp/fifth.err" &
fifth=$!
await "the takeover" grep -q 'waiting for 6 shards' "$tmp/fifth.err"
scontrol release "$(squeue -h -o %F | paste -sd ,)"
ends_with 0 $fifth
if submitted "$tmp/fifth.err"; then fail "a queued shard was submitted again"; fi
cmp "$tmp/local.json" "$tmp/fifth.json"

[ -z "$(find "$tmp" -name ran)" ] || fail "a path was run as a command"
echo "Slurm gives the local result."

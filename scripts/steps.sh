# What .ci/run and scripts/full-check share. They source this file from the top of the checkout.

# library is every package of the locks, without the tools and the benchmarks.
library=(./affinity ./asm ./gcr/... ./internal/... ./runtimehooks ./spinpark)

# debian_install installs Debian packages, unless they are all there. Installing needs root.
debian_install() {
	local installed
	installed=$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -c '^installed$') || true
	((installed < $#)) || return 0
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >/dev/null
}

# run_steps runs the steps that it is given, or else all those in the array "steps". The step
# NAME is the function step_NAME. A step stops at its first failing command, and the later steps still run.
#
# Do not call it in a condition, or before || or &&. Bash would then ignore failing commands within a step.
run_steps() {
	local name started status verdict failed=() times=()
	(($#)) || set -- "${steps[@]}"
	for name; do
		if ! declare -F "step_$name" >/dev/null; then
			echo "$0: no step is called \"$name\"; the steps are: ${steps[*]}" >&2
			exit 2
		fi
	done
	trap 'exit 130' INT
	set +e
	for name; do
		printf '\n== %s\n' "$name"
		started=$SECONDS
		(
			set -e
			"step_$name"
		)
		status=$?
		verdict=passed
		((status == 0)) || verdict=FAILED failed+=("$name")
		times+=("$(printf '%-14s %s in %ds' "$name" $verdict $((SECONDS - started)))")
		echo "== ${times[-1]}"
	done
	printf '\n== summary, after %ds\n' $SECONDS
	printf '%s\n' "${times[@]}"
	if ((${#failed[@]})); then
		echo "failed steps: ${failed[*]}"
		exit 1
	fi
	echo "every step passed"
}

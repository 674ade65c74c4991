#!/bin/sh
# A load for "gcrswap compare -script ./load.sh .", which gives the server's path as the last
# argument, and reads the rate and the tail latency that ab prints.
# wrk --latency, hey, vegeta report and k6 will do in place of ab.
set -e
command -v ab >/dev/null || { echo "load.sh needs ab; on Debian: apt-get install apache2-utils" >&2 && exit 1; }
port=${PORT:-6061}
"${1:?give the path of the server}" -port "$port" -clients 0 -for 1h &
trap "kill $! 2>/dev/null" EXIT
trap 'exit 130' INT TERM
url=http://127.0.0.1:$port/events
tries=0
until ab -q "$url" >/dev/null 2>&1; do
	[ $((tries += 1)) -lt 100 ] || { echo "the server does not answer at $url" >&2 && exit 1; }
	sleep 0.1
done
ab -q -k -c 100 -n 600 "$url"

#!/bin/sh
# A load for "gcrswap compare -script ./load.sh .", which gives the server's path as the last
# argument, reads the rate and the tail latency that ab prints, and ends the server.
# wrk --latency, hey, vegeta report and k6 will do in place of ab (Debian's apache2-utils).
set -e
port=${PORT:-6061}
"$1" -port "$port" -clients 0 -for 1h &
server=$!
url=http://127.0.0.1:$port/events
tries=0
until ab -q "$url" >/dev/null 2>&1; do
	[ $((tries += 1)) -lt 100 ] || { echo "the server does not answer at $url" && exit 1; }
	sleep 0.1
done
ab -q -k -c 100 -n 600 "$url"
kill $server

package traffic

import (
	"net/http"

	"github.com/gomodule/redigo/redis"
)

// pipelined is how many commands make one request, as in "redis-benchmark -t incr -P 32".
const pipelined = 32

// A redisTransport turns each HTTP request into a pipeline of Redis commands, so that one load
// generator paces and times both kinds of server.
type redisTransport struct{ redis.Pool }

func newRedisTransport(url string, connections int) *redisTransport {
	return &redisTransport{redis.Pool{
		MaxIdle: connections,
		Dial:    func() (redis.Conn, error) { return redis.DialURL(url, redis.DialReadTimeout(timeout)) },
	}}
}

func (t *redisTransport) RoundTrip(*http.Request) (*http.Response, error) {
	conn := t.Get()
	defer conn.Close()
	for range pipelined {
		if err := conn.Send("INCR", "counter"); err != nil {
			return nil, err
		}
	}
	// An empty command sends the pipeline, and collects the replies.
	if _, err := redis.Int64s(conn.Do("")); err != nil {
		return nil, err
	}
	return &http.Response{StatusCode: http.StatusOK, Body: http.NoBody}, nil
}

package gcrprom_test

import (
	"net/http"

	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/gcr/gcrprom"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

func ExampleNewCollector() {
	var orders gcr.Mutex
	orders.SetName("orders")

	prometheus.MustRegister(gcrprom.NewCollector())
	http.Handle("GET /metrics", promhttp.Handler())
	// Output:
}

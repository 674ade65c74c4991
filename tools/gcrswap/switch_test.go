package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// These tests are of GCRLOCK, the variable that switches locks off.

// printsDisabled says whether its lock is switched off, once a goroutine waits for it.
const printsDisabled = `package main
	import ("fmt"; "reflect"; "sync"; "time")
	var mu sync.Mutex
	func main() {
		done := make(chan bool)
		mu.Lock()
		go func() { mu.Lock(); done <- true }()
		stats := func(field string) reflect.Value { return reflect.ValueOf(&mu).MethodByName("Stats").Call(nil)[0].FieldByName(field) }
		for stats("Waiting").Int() == 0 { time.Sleep(time.Millisecond) }
		fmt.Println("disabled:", stats("Disabled"))
		mu.Unlock()
		<-done
	}`

func TestOffSwitchTakesTheNamesThatSiteDoes(t *testing.T) {
	p := newProject(t, "")
	p.write("go.mod", "module example.com/app\n\ngo 1.26.0\n")
	p.write("main.go", printsDisabled)
	clean := p.env
	for value, want := range map[string]string{"off:main.mu": "true", "off:example.com/app.mu": "true", "off:main.other": "false"} {
		p.env = append(clean, "GCRLOCK="+value)
		p.swap("-site main.mu run .", 0, "disabled: "+want)
		p.swap("-observe run .", 0, "disabled: "+want)
	}
}

func TestOffSwitchReachesTests(t *testing.T) {
	p := newProject(t, "")
	p.write("go.mod", "module example.com/app\n\ngo 1.26.0\n")
	p.write("main.go", printsDisabled)
	p.write("main_test.go", "package main\n\nimport \"testing\"\n\nfunc TestMainFunction(*testing.T) { main() }\n")
	clean := slices.Clip(p.env)
	for _, step := range []struct {
		setting          string
		disabled, cached bool
	}{
		{"GCRLOCK=", false, false},
		{"GCRLOCK=on", false, false},
		{"GCRLOCK=off", true, false},
		{"GCRLOCK=off:main.mu", true, false},
		{"GCRLOCK=off:main.other", false, false},
		{"GCRLOCK_HOLD_RATE=1", false, false},
		{"GCRLOCK=", false, true},
	} {
		p.env = append(clean, step.setting)
		out := p.swap("test -v .", 0, fmt.Sprint("disabled: ", step.disabled))
		if strings.Contains(out, "(cached)") != step.cached {
			t.Errorf("with %s, want cached to be %v in\n%s", step.setting, step.cached, out)
		}
	}

	p.env = append(clean, "GCRLOCK=off:main.mu")
	p.swap("test -v -run MainFunction . path", 0, "disabled: true") // the library imports path

	p.env = clean
	binary := filepath.Join(t.TempDir(), "test")
	p.swap("test -c -o "+binary+" .", 0)
	p.env = append(clean, "GCRLOCK=off:main.mu")
	p.contains(p.outputOf(binary), "disabled: true")
}

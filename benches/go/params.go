package main

import (
	"strconv"
	"strings"
)

// The NAME=VALUE arguments.
type params struct {
	unread, names []string
}

func (p *params) take(name, initial string) string {
	p.names = append(p.names, name)
	for i, argument := range p.unread {
		if strings.HasPrefix(argument, name+"=") {
			p.unread = append(p.unread[:i], p.unread[i+1:]...)
			return argument[len(name)+1:]
		}
	}
	return initial
}

func (p *params) number(name string, initial, min, max int) int {
	value, err := strconv.Atoi(strings.ReplaceAll(p.take(name, strconv.Itoa(initial)), "_", ""))
	if err != nil || value < min || value > max {
		fail(badUsage, "%s must be from %d to %d", name, min, max)
	}
	return value
}

// Whether the parameter is `other`, and not `initial`.
func (p *params) is(name, initial, other string) bool {
	value := p.take(name, initial)
	if value != initial && value != other {
		fail(badUsage, "%s must be %s or %s", name, initial, other)
	}
	return value == other
}

func (p *params) refuseUnread() {
	if len(p.unread) > 0 {
		names := strings.Join(p.names, ", ")
		fail(badUsage, "cannot use %q; the parameters are %s", p.unread[0], names)
	}
}

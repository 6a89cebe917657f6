// Package containers tests the Dockerfile and the compose file on a container engine: `make test-containers`.
package containers

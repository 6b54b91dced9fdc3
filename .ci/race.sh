#!/bin/bash
# Runs the quick tests under the race detector.
source "$(dirname "$0")/common.sh"
go_test -race -short -timeout 30m ./...

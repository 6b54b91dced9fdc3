#!/bin/bash
# Runs the README's test command.
source "$(dirname "$0")/common.sh"
go_test -count=1 ./...

//go:build nostan

package main

import (
	"errors"

	"github.com/spf13/cobra"
)

func (a *app) stan() *cobra.Command {
	const why = "this umcmc was built with the tag nostan, which lets it be linked statically but not load a Stan model; build it without that tag"
	return &cobra.Command{
		Use:                "stan",
		Short:              "Not in this build (tag nostan)",
		Long:               why,
		DisableFlagParsing: true,
		RunE:               a.action(func(*cobra.Command, []string) error { return errors.New(why) }),
	}
}

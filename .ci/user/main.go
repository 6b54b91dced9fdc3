// Command user is the main job as a user's own program, for .ci/install.sh.
package main

import (
	"context"
	"encoding/json"
	"os"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model/glm"
)

func main() {
	data, err := glm.ReadFile(os.Args[1])
	check(err)
	model, err := glm.New(data, "sex ~ species + body_mass_g + bill_depth_mm", glm.Settings{Family: glm.Binomial})
	check(err)
	res, err := umcmc.Estimate(context.Background(), model, umcmc.Options{})
	check(err)
	check(json.NewEncoder(os.Stdout).Encode(res))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

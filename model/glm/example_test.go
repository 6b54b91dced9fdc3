package glm_test

import (
	"fmt"
	"log"

	"github.com/umcmc/umcmc/model/glm"
)

func Example() {
	data, err := glm.ReadFile("../../examples/data/penguins.csv")
	if err != nil {
		log.Fatal(err)
	}
	model, err := glm.New(data, "sex ~ species + bill_depth_mm", glm.Settings{
		Family: glm.Binomial,
		Priors: glm.Priors{"bill_depth_mm": glm.StudentT(3, 0, 1)},
	})
	if err != nil {
		log.Fatal(err)
	}
	// The model is ready for umcmc.Estimate.
	for _, line := range model.Describe() {
		fmt.Println(line)
	}
	// Output:
	// formula: sex ~ species + bill_depth_mm
	// family: binomial
	// rows: 333 used, 11 dropped for missing values
	// modeled level: sex = male (against female)
	// prior (Intercept): normal(0, 2.5), with the predictors at their means
	// prior speciesChinstrap: normal(0, 6.192)
	// prior speciesGentoo: normal(0, 5.209)
	// prior bill_depth_mm: student_t(3, 0, 1)
}

func ExampleNewData() {
	data, err := glm.NewData(
		glm.Column{Name: "visits", Numbers: []float64{3, 0, 7, 2, 5, 1}},
		glm.Column{Name: "weeks", Numbers: []float64{2, 1, 4, 2, 3, 2}},
		glm.Column{Name: "clinic", Text: []string{"north", "north", "east", "east", "west", "west"}},
	)
	if err != nil {
		log.Fatal(err)
	}
	model, err := glm.New(data, "visits ~ offset(log(weeks)) + (1 | clinic)", glm.Settings{Family: glm.Poisson, GroupEffects: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Names())
	// Output: [(Intercept) sd(clinic) clinic[east] clinic[north] clinic[west]]
}

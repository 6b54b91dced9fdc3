package report_test

import (
	"bytes"
	"context"
	"fmt"
	"log"
	"net/http"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/report"
)

func Example() {
	target, _ := distmv.NewNormal([]float64{1, 2}, mat.NewSymDense(2, []float64{1, 0.5, 0.5, 1}), nil)
	res, err := umcmc.Estimate(context.Background(), target, umcmc.Options{Seed: 1, Precision: 0.05})
	if err != nil {
		log.Fatal(err)
	}

	var page, picture bytes.Buffer // or files
	if err := report.Write(&page, res, report.Settings{Title: "A normal target"}); err != nil {
		log.Fatal(err)
	}
	histogram, err := report.Histogram(&res.Result, 0)
	if err != nil {
		log.Fatal(err)
	}
	if err := histogram.WritePNG(&picture); err != nil {
		log.Fatal(err)
	}
	fmt.Println(http.DetectContentType(page.Bytes()))
	fmt.Println(http.DetectContentType(picture.Bytes()))
	// Output:
	// text/html; charset=utf-8
	// image/png
}

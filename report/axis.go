package report

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
)

// extent is the range of the values on an axis.
type extent struct{ low, high float64 }

var noExtent = extent{math.Inf(1), math.Inf(-1)}

func (e *extent) add(v float64) {
	if drawable(v) {
		e.low, e.high = min(e.low, v), max(e.high, v)
	}
}

// linear returns ends that differ, with a margin at each unless it is 0.
func (e extent) linear(margin float64) (low, high float64) {
	if e.low > e.high {
		return 0, 1
	}
	size := max(math.Abs(e.low), math.Abs(e.high))
	pad := margin * (e.high - e.low)
	switch {
	case size < 1e-290:
		return -1, 1
	case e.high-e.low < 1e-14*size:
		pad = size / 10
	case e.low == 0:
		return 0, e.high + pad
	}
	return e.low - pad, e.high + pad
}

func (e extent) logarithmic() (low, high float64) {
	if e.low > e.high {
		return 0.1, 1
	}
	return max(e.low, 1e-300) / 1.3, max(e.high, 1e-300) * 1.3
}

// linearTicks returns about count ticks at multiples of 1, 2 or 5. Those of the
// plotting library ignore the size of the plot and lose digits on a narrow range.
func linearTicks(low, high, count float64) (ticks plot.ConstantTicks) {
	rough := (high - low) / count
	place := int(math.Floor(math.Log10(rough)))
	step := math.Pow10(place)
	switch ratio := rough / step; {
	case ratio > 7:
		step, place = 10*step, place+1
	case ratio > 3.2:
		step *= 5
	case ratio > 1.4:
		step *= 2
	}
	first := math.Ceil(low / step)
	for i := range int(high/step-first+1e-9) + 1 {
		v := (first + float64(i)) * step
		label := strconv.FormatFloat(v, 'f', max(0, -place), 64)
		if v == 0 {
			label = "0"
		} else if place < -6 || place > 5 {
			label = strconv.FormatFloat(v, 'g', 1+int(math.Log10(math.Abs(v))-float64(place)+1e-9), 64)
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: label})
	}
	return ticks
}

// thin drops the ticks whose labels would run into the one before, given how much
// of the axis one point of width covers.
func thin(ticks plot.ConstantTicks, perPoint float64) (kept plot.ConstantTicks) {
	const digit = 7.5 // points, with room to spare
	free := math.Inf(-1)
	for _, tick := range ticks {
		if half := float64(len(tick.Label)) * digit / 2 * perPoint; tick.Value-half >= free {
			kept, free = append(kept, tick), tick.Value+half
		}
	}
	return kept
}

// logTicks marks powers of 10, and on a short axis their doubles and halves too.
func logTicks(low, high float64) (ticks plot.ConstantTicks) {
	first, last := int(math.Floor(math.Log10(low))), int(math.Floor(math.Log10(high)))
	multiples := []float64{1}
	if high < 1000*low {
		multiples = []float64{1, 2, 5}
	}
	for power := first; power <= last; power += 1 + (last-first)/10 {
		for _, m := range multiples {
			if v := m * math.Pow10(power); low <= v && v <= high {
				ticks = append(ticks, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'g', 6, 64)})
			}
		}
	}
	return ticks
}

func rowTicks(names []string) (ticks plot.ConstantTicks) {
	for i, name := range names {
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: shorten(name, 30)})
	}
	return ticks
}

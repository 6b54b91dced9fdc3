package report

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Plot is a chart of lines. Its fields may be changed before it is written.
type Plot struct {
	Title, XLabel, YLabel string

	// LogY makes the vertical axis logarithmic.
	LogY bool

	// Width and Height are in points, from 72 to 10,000. The default is 480 by 300.
	Width, Height float64

	Lines []Line

	rows   []string // names for the heights 0, −1, −2, … in place of numbers
	bare   bool     // no vertical axis
	inset  bool     // the lines fall, so the legend fits in the top right corner
	notice string   // written across a plot that has nothing to show
}

// Line is one series of a Plot. A point that its axes cannot show is left out.
type Line struct {
	// Name, if set, enters the line in the legend.
	Name string

	X, Y []float64

	// Lower and Upper, if set, are the edges of a band around Y.
	Lower, Upper []float64

	// Steps holds each Y until the next X.
	Steps bool

	// Dots marks the points, and does not join them.
	Dots bool

	// Dashed draws dashes, in the color of the line before.
	Dashed bool

	width, radius vg.Length
	pale          bool // so that dots on it stand out
	guide         bool // gray, since it is no data
	again         bool // in the color of the line before
}

// CurveLine returns a curve as a line with its band.
func CurveLine(name string, c diagnostics.Curve) Line {
	l := Line{Name: name}
	for _, b := range c {
		l.X, l.Y = append(l.X, float64(b.Iteration)), append(l.Y, b.Value)
		l.Lower, l.Upper = append(l.Lower, b.Lower), append(l.Upper, b.Upper)
	}
	return l
}

// WriteSVG writes the plot as an SVG document.
func (p *Plot) WriteSVG(w io.Writer) error {
	if err := p.check(); err != nil {
		return err
	}
	canvas := vgsvg.New(p.size())
	p.draw(draw.New(canvas))
	var svg bytes.Buffer
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	// The layout is for Liberation Sans, whose widths these fonts share.
	_, err := w.Write(bytes.ReplaceAll(svg.Bytes(),
		[]byte(`"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`),
		[]byte(`"font-family:Liberation Sans,Arial,Helvetica,sans-serif;`)))
	return err
}

// WritePNG writes the plot as a PNG image, with two pixels to the point.
func (p *Plot) WritePNG(w io.Writer) error {
	if err := p.check(); err != nil {
		return err
	}
	canvas := vgimg.NewWith(vgimg.UseWH(p.size()), vgimg.UseDPI(144))
	p.draw(draw.New(canvas))
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	return err
}

func (p *Plot) size() (width, height vg.Length) {
	return vg.Length(cmp.Or(p.Width, 480)), vg.Length(cmp.Or(p.Height, 300))
}

func (p *Plot) check() error {
	if p == nil {
		return invalid.Errorf("the plot is nil")
	}
	if w, h := p.size(); !(min(w, h) >= 72 && max(w, h) <= 10000) {
		return invalid.Errorf("the plot is %g by %g points; each side must be from 72 to 10000", w, h)
	}
	for i, l := range p.Lines {
		if n := len(l.X); len(l.Y) != n || len(l.Lower) != len(l.Upper) || len(l.Lower) != 0 && len(l.Lower) != n {
			return invalid.Errorf("line %d has %d X, %d Y, %d Lower and %d Upper values", i, n, len(l.Y), len(l.Lower), len(l.Upper))
		}
	}
	return nil
}

// drawable reports whether v is finite, with room to take differences.
func drawable(v float64) bool { return math.Abs(v) < 1e307 }

// text makes a name from the user's data safe to show. Control characters are not
// valid XML, and a direction override would turn its neighbors around.
func text(name string) string {
	return strings.Map(func(r rune) rune {
		if r == 0xFFFE || r == 0xFFFF || 0x202A <= r && r <= 0x202E || 0x2066 <= r && r <= 0x2069 {
			return '\uFFFD'
		}
		return r
	}, show.Name(name))
}

// shorten cuts the middle out of a long name, whose two ends tell it from others.
func shorten(name string, most int) string {
	runes := []rune(text(name))
	if len(runes) <= most {
		return string(runes)
	}
	return string(runes[:most/2]) + "…" + string(runes[len(runes)-most/2+1:])
}

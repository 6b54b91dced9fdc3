package diagnostics

// Warning is a reason to doubt a result.
type Warning struct {
	// Code names the kind of warning. Codes never change.
	Code string `json:"code"`

	// Message says what was seen and what to do next.
	Message string `json:"message"`
}

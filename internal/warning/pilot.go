package warning

import "fmt"

func multimodal(format string, args ...any) Warning {
	return Warning{Code: CodeMultimodal, Message: fmt.Sprintf(format, args...) + " The estimates may miss part of the posterior, " +
		"and their standard errors do not show it. Constrain the model to one mode, or use parallel tempering."}
}

// ModesMissed is for a search that reached some of its modes only once.
func ModesMissed(found int) Warning {
	return multimodal("The pilot found %d separate modes, some from one start only, so it has probably missed others.", found)
}

// ModesDropped is for more modes than a plan can hold.
func ModesDropped(found, kept int) Warning {
	return multimodal("The pilot found %d separate modes and samples across only the heaviest %d.", found, kept)
}

// LabelsSwitch is for more modes of one height than a plan can hold.
func LabelsSwitch(found int) Warning {
	return newf(CodeMultimodal, "The pilot found %d modes of equal height and cannot sample them all. The model has a symmetry, as when the labels "+
		"of a mixture's components can switch, so the estimates describe only some labellings. Order the components: declare "+
		"their means with model.Ordered() or Stan's ordered, or make one loading of each factor positive.", found)
}

// ModesApart is for modes that no jump connects.
func ModesApart(found int) Warning {
	return multimodal("The pilot found %d separate modes and could not move between them, so only the heaviest is sampled.", found)
}

// WalkInstead is for Hamiltonian chains that were given up. A cause, here and below, is the
// likeliest reason and a remedy.
func WalkInstead(cause string) Warning {
	return newf(CodeSlowMixing, "Pairs of Hamiltonian chains did not meet, so a random walk took their place. "+
		"It may miss the narrow parts of the posterior. %s", cause)
}

// Unsettled is for a trial whose steps gave few effective draws. The precision asked
// would take more than evaluations.
func Unsettled(steps int, draws, evaluations float64, cause string) Warning {
	return newf(CodeSlowMixing, "The pilot's %d steps gave only %.0f effective draws, so it may not have seen all of the posterior. "+
		"The precision asked would take over %.1g evaluations, and the run was kept short; set the replicas for a longer one. %s",
		steps, draws, evaluations, cause)
}

// SlowWalk is for a random walk that takes far more steps for an effective draw than is usual.
func SlowWalk(steps float64, usual int, cause string) Warning {
	return newf(CodeSlowMixing, "The random walk takes %.0f steps for an effective draw, where a normal target takes %d. "+
		"The posterior may have a narrow part that it seldom enters. %s", steps, usual, cause)
}

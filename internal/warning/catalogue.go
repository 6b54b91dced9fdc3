package warning

// The codes of warnings about a run. No code ever changes.
const (
	CodeMultimodal        = "multimodal"
	CodeSlowMixing        = "slow-mixing"
	CodeHeavyTail         = "heavy-tail"
	CodeStuck             = "stuck"
	CodeDivergences       = "divergences"
	CodeMassAtBound       = "mass-at-bound"
	CodeInfiniteVariance  = "infinite-variance"
	CodeNonFinite         = "non-finite"
	CodeUnseenEvent       = "unseen-event"
	CodeDominantReplicas  = "dominant-replicas"
	CodeRareValues        = "rare-values"
	CodeImprecise         = "imprecise"
	CodeNaNDensity        = "nan-density"
	CodeUncertainEvidence = "uncertain-evidence"
	CodeOneWorker         = "one-worker"
	CodeDrawsDiffer       = "draws-differ"
)

// The codes of warnings about a regression.
const (
	CodePriorConflict  = "prior-conflict"
	CodeSeparation     = "separation"
	CodeLevelOrder     = "level-order"
	CodeNoEvents       = "no-events"
	CodeCollinear      = "collinear"
	CodeWide           = "more-columns-than-rows"
	CodeConstantColumn = "constant-column"
	CodeFewGroups      = "few-groups"
	CodeGroupPerRow    = "group-per-row"
)

// The codes of warnings about a table or a formula.
const (
	CodeSimilarLevels = "similar-levels"
	CodeNumbersAsText = "numbers-as-text"
	CodeDates         = "dates"
	CodePowerIgnored  = "power-ignored"
	CodeEncoding      = "encoding"
	CodeIdentifier    = "identifier"
	CodeEmptyCell     = "empty-cell"
	CodeRowNames      = "row-names"
	CodeTotalRow      = "total-row"
)

// A topic is the page of the manual whose table lists a code.
type topic string

const (
	run        topic = "warnings.md"
	regression topic = "regressions.md"
	table      topic = "files.md"
)

type entry struct {
	topic topic
	voids Claims
	byRow bool // it voids only the means of the rows that it marks
}

var (
	// The chains may miss part of the target, and they can meet without it.
	everything = Claims{Means: true, Distance: true, Evidence: true}

	// The chains are sound, but an average of them is not.
	means = Claims{Means: true}
)

var catalogue = map[string]entry{
	CodeMultimodal:        {topic: run, voids: everything},
	CodeSlowMixing:        {topic: run, voids: everything},
	CodeHeavyTail:         {topic: run, voids: everything},
	CodeStuck:             {topic: run, voids: everything},
	CodeDivergences:       {topic: run, voids: everything},
	CodeMassAtBound:       {topic: run, voids: everything},
	CodeInfiniteVariance:  {topic: run, voids: means, byRow: true},
	CodeNonFinite:         {topic: run, voids: means, byRow: true},
	CodeUnseenEvent:       {topic: run, voids: means, byRow: true},
	CodeDominantReplicas:  {topic: run, voids: means, byRow: true},
	CodeRareValues:        {topic: run},
	CodeImprecise:         {topic: run},
	CodeNaNDensity:        {topic: run},
	CodeUncertainEvidence: {topic: run, voids: Claims{Evidence: true}},
	CodeOneWorker:         {topic: run},
	CodeDrawsDiffer:       {topic: run},

	CodePriorConflict:  {topic: regression},
	CodeSeparation:     {topic: regression},
	CodeLevelOrder:     {topic: regression},
	CodeNoEvents:       {topic: regression},
	CodeCollinear:      {topic: regression},
	CodeWide:           {topic: regression},
	CodeConstantColumn: {topic: regression},
	CodeFewGroups:      {topic: regression},
	CodeGroupPerRow:    {topic: regression},

	CodeSimilarLevels: {topic: table},
	CodeNumbersAsText: {topic: table},
	CodeDates:         {topic: table},
	CodePowerIgnored:  {topic: table},
	CodeEncoding:      {topic: table},
	CodeIdentifier:    {topic: table},
	CodeEmptyCell:     {topic: table},
	CodeRowNames:      {topic: table},
	CodeTotalRow:      {topic: table},
}

# Defines sets, the tables of R's packages that outside.json has fits of. Their licences
# keep them out of the repository. Given a folder, it writes them there as CSV files.
get_set <- function(name, package, file = name) get(name, local({ data(list = file, package = package, envir = environment()); environment() }))
bcg <- get_set("dat.bcg", "metadat")
bcg$y <- with(bcg, log(tpos / (tpos + tneg)) - log(cpos / (cpos + cneg)))
bcg$s <- with(bcg, sqrt(1 / tpos - 1 / (tpos + tneg) + 1 / cpos - 1 / (cpos + cneg)))
sets <- list(
  lung = get_set("lung", "survival", "cancer"), bcg = bcg[c("trial", "y", "s", "ablat")],
  housing = get_set("housing", "MASS"), menarche = get_set("menarche", "MASS"), swiss = swiss,
  owls = get_set("Owls", "glmmTMB"), salamanders = get_set("Salamanders", "glmmTMB"))
folder <- commandArgs(TRUE)
if (length(folder) == 1) for (name in names(sets)) write.csv(sets[[name]], file.path(folder, paste0(name, ".csv")), row.names = FALSE)

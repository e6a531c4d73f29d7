# R reads this before a preparation script. It records the packages that the script loads.
local({
  own <- Filter(file.exists, c(Sys.getenv("GROUPFE_R_PROFILE"), ".Rprofile", "~/.Rprofile"))
  if (length(own)) source(own[[1]])
  record <- Sys.getenv("GROUPFE_R_RECORD")
  reg.finalizer(globalenv(), onexit = TRUE, function(environment) {
    is_base <- function(name) identical(utils::packageDescription(name)$Priority, "base")
    loaded <- sort(Filter(Negate(is_base), loadedNamespaces()))
    versions <- vapply(loaded, function(name) unname(getNamespaceVersion(name)), "")
    writeLines(paste(c("R", loaded), c(as.character(getRversion()), versions)), record)
  })
})

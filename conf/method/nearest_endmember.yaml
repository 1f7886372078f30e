_target_: hsigraph.methods.NearestEndmember
endmembers: extract  # extract, truth (supervised), or a file

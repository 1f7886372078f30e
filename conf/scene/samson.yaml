name: samson

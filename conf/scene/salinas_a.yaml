name: salinas_a

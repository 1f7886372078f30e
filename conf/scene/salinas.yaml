name: salinas

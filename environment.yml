name: groupfe

name: urban

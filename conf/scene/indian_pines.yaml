name: indian_pines

name: pavia_centre

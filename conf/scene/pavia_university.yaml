name: pavia_university

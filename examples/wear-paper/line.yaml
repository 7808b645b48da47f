description: Made up for this example.
data: {limit: 9.0}

name: ch130
targets: 129
vehicles: 3
radius: 39
headings: 8
box: [6.92522, 0.470231, 698.785, 691.026]
clustered: 0

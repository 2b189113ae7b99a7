name: eil76
targets: 75
vehicles: 3
radius: 4
headings: 8
box: [6, 4, 70, 76]
clustered: 0

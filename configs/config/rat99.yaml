name: rat99
targets: 98
vehicles: 3
radius: 5
headings: 8
box: [2, 4, 88, 217]
clustered: 0

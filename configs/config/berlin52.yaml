name: berlin52
targets: 51
vehicles: 3
radius: 55
headings: 8
box: [25, 5, 1740, 1175]
clustered: 0

name: st70
targets: 69
vehicles: 3
radius: 6
headings: 8
box: [5, 1, 98, 100]
clustered: 0

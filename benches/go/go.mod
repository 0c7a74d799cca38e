module caroni/workloads

go 1.26

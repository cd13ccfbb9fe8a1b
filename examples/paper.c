/* The paper's own lattice: `pva behavior --paper --depth 2 examples/paper.c`. */
int count(int n) {
    int a = 0;
    while (n)
        a = a + 1;
    return a;
}

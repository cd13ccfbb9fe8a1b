struct rec { int n; unsigned char tag; short pair[2]; unsigned low : 3; int mid : 6; long wide; double real; };
union mix { unsigned word; short half[2]; unsigned char byte[4]; };
enum level { LOW = -2, MIDDLE = 3, HIGH = 200 };
#define LIMIT 100
#define MASK 0xf0u
int g_int, g_table[4];
unsigned char g_byte;
long g_long;
double g_real;
union mix g_mix;
static const short fixed[4] = {7, -3, 300, 0};
char g_text[8];
int g_grid[4][4];
struct link { int v; struct link *next; } g_links[4] = {{1, g_links + 1}, {2, g_links + 2}, {3, g_links + 3}, {4, 0}};

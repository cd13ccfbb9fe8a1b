struct stack { int count; int items[8]; };
void push(struct stack *stack, int item);
int pop(struct stack *stack);

#ifdef STACK_IMPLEMENTATION
void push(struct stack *stack, int item) { if (stack->count < 8) stack->items[stack->count++] = item; }
int pop(struct stack *stack) { return stack->count ? stack->items[--stack->count] : STACK_EMPTY; }
#endif

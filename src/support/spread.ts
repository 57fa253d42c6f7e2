/** The numbers below `count` in bit-reversed order, such as 0, 4, 2, 6, 1, 5, 3, 7: any run of them lies far apart. */
export function spreadOrder(count: number): number[] {
  let order = [0];
  while (order.length < count) order = [...order.map(n => 2 * n), ...order.map(n => 2 * n + 1)];
  return order.filter(n => n < count);
}

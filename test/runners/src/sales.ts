import type { RDD } from "sparkts";

export enum Size {
  Small = "small",
  Large = "large",
}

export class Sale {
  constructor(
    readonly shop: string,
    readonly price: number,
  ) {}

  get size(): Size {
    return this.price > 10 ? Size.Large : Size.Small;
  }
}

export class Refund extends Sale {}

export function parse(line: string): Sale {
  const [shop, price] = line.split(",");
  return price.startsWith("-") ? new Refund(shop, Number(price)) : new Sale(shop, Number(price));
}

export function totals(lines: RDD<string>): RDD<[string, number]> {
  return lines
    .map(async (line) => parse(await Promise.resolve(line)))
    .map((sale): [string, number] => [sale.shop, sale.price])
    .reduceByKey((a, b) => a + b);
}

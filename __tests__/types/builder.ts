// Compiled by types.test.js and never run. Each @ts-expect-error is an error that users must get.
import {
  DdbProcessor,
  type TransformContext,
  createTransformer,
  dropAttributes,
  byType,
  DdbScanner,
  Processor,
  S3Processor,
  Scanner,
  createDdbTransformer,
  createFilter,
  createTransferPreset,
  type Commands,
} from "@webiny/data-transfer";

class Mailer implements Processor.Interface<Processor.Context, { mail(to: string): void }> {
  extendContext(base: Processor.Context) {
    return { mail: (to: string) => base.addCommand({ key: "MAIL", to }) };
  }
  async execute(commands: Commands) {
    commands.get<{ to: string }>("MAIL").map(({ to }) => to.trim());
  }
  async checkAccess() {
    return [];
  }
}
const MailProcessor = Processor.createImplementation({ implementation: Mailer, dependencies: [] });

class Rival extends Mailer {
  override extendContext(base: Processor.Context) {
    return { ...super.extendContext(base), putRecord() {} };
  }
}

class Rows {
  async listShards() {
    return ["a.csv"];
  }
  async *scan(file: string) {
    yield { file, line: 1 };
  }
}
const RowScanner = Scanner.createImplementation({ implementation: Rows, dependencies: [] });
const copies = createDdbTransformer("copies", ctx => ctx.copyFile(ctx.record.PK, "b"));

export default createTransferPreset({
  name: "types",
  description: "types",
  async configure({ runner, pipelineBuilderFactory: factory }) {
    // @ts-expect-error no processor
    factory.create({ name: "a", scanner: DdbScanner, processors: [] });
    // @ts-expect-error both add putRecord
    factory.create({ name: "a", scanner: DdbScanner, processors: [DdbProcessor, S3Processor, Rival] });
    // @ts-expect-error a processor is no scanner
    factory.create({ name: "a", scanner: DdbProcessor, processors: [DdbProcessor] });

    const table = factory.create({ name: "a", scanner: DdbScanner, processors: [DdbProcessor] });
    // @ts-expect-error copyFile needs S3Processor
    table.use(copies);
    table.filter(createFilter(record => record.PK.startsWith("T#"))).use(ctx => ctx.putRecord({ ...ctx.original }));
    runner.register(table.build(), await table.build());

    factory.create({ name: "b", scanner: DdbScanner, processors: [DdbProcessor, S3Processor] }).use([copies]);
    factory.create({ name: "c", scanner: RowScanner, processors: [MailProcessor, DdbProcessor] }).use(ctx => {
      ctx.mail(ctx.record.file);
      // @ts-expect-error the record is the scanner's
      ctx.mail(ctx.record.line);
    });
  },
});

interface Order {
  id: string;
  total: number;
}

const doubled = createTransformer<TransformContext<Order>>("doubled", ctx => void (ctx.record.total *= 2));
const loose = createTransformer("loose", ctx => void (ctx.record.anything = 1));

export const typed = createTransferPreset({
  name: "typed",
  description: "Users' own record types",
  configure({ pipelineBuilderFactory: factory }) {
    const table = factory.create({ name: "a", scanner: DdbScanner, processors: [DdbProcessor] });
    const orders = table.filter(createFilter<Order>(order => order.total > 0));
    orders
      .use(doubled)
      .use(loose)
      .use(ctx => ctx.putRecord({ id: ctx.original.id.trim() }));
    orders.filter(createFilter(order => order.total.toFixed() === "1")).filter(createFilter(byType("order")));
    table
      .as<Order>()
      .use([doubled])
      .use(dropAttributes(["total"]));
    // @ts-expect-error an order has no totl
    orders.use(ctx => void ctx.record.totl);
    // @ts-expect-error the pipeline's records are orders
    orders.filter(createFilter<{ name: string }>(user => user.name === ""));
    // @ts-expect-error copyFile still needs S3Processor
    orders.use(copies);
  },
});

import { type Context, create, inputStream, propertyValues } from "../uno/helpers.ts";
import { typed } from "../uno/types.ts";

/** For a shape's `Graphic`. */
export async function graphicFrom(context: Context, image: Uint8Array): Promise<unknown> {
  const provider = await create(context, "graphic.GraphicProvider", "graphic.XGraphicProvider");
  const InputStream = typed("io.XInputStream", await inputStream(context, image));
  return typed("graphic.XGraphic", await provider.queryGraphic(propertyValues({ InputStream })));
}

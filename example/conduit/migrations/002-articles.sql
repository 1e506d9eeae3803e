create table articles (
  id integer primary key generated always as identity,
  slug text not null unique,
  author_id integer not null references users,
  title text not null,
  description text not null,
  body text not null,
  created_at timestamptz not null default now(),
  updated_at timestamptz not null default now()
);

create index on articles (created_at, id);
create index on articles (author_id);

create table tags (
  article_id integer references articles on delete cascade,
  -- By code point, so that the order does not depend on the server's locale.
  name text collate "C",
  primary key (article_id, name)
);

create index on tags (name);

create table favorites (
  article_id integer references articles on delete cascade,
  user_id integer references users on delete cascade,
  primary key (article_id, user_id)
);

create index on favorites (user_id);

create table comments (
  id integer primary key generated always as identity,
  article_id integer not null references articles on delete cascade,
  author_id integer not null references users,
  body text not null,
  created_at timestamptz not null default now()
);

create index on comments (article_id);

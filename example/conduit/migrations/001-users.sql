create table users (
  id integer primary key generated always as identity,
  username text not null constraint username_taken unique,
  email text not null,
  password_hash text not null,
  bio text not null default '',
  image text not null default ''
);

create unique index email_taken on users (lower(email));

create table follows (
  follower_id integer references users on delete cascade,
  followed_id integer references users on delete cascade,
  primary key (follower_id, followed_id)
);
